py.install_sources('__init__.py', '_native.py', 'py.typed', subdir: 'fastcg')
py.install_sources('include/fastcg.h', subdir: 'fastcg/include')
py.install_sources('_extras.py', '_names.py', subdir: 'fastcg')
subdir('problems')
