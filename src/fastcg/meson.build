fs = import('fs')

py.install_sources(
  '__init__.py',
  '_autodiff.py',
  '_archive.py',
  '_batch.py',
  '_blas.py',
  '_check_gradient.py',
  '_bounds.py',
  '_checkpoint.py',
  '_checks.py',
  '_compiled.py',
  '_defaults.py',
  '_extras.py',
  '_fixed_differences.py',
  '_frozen.py',
  '_goals.py',
  '_hess_inv.py',
  '_layout.py',
  '_method.py',
  '_names.py',
  '_native.py',
  '_numba.py',
  '_objective.py',
  '_plot.py',
  '_plan.py',
  '_pointers.py',
  '_progress.py',
  '_preconditioner.py',
  '_ranks.py',
  '_result.py',
  '_results.py',
  '_returns.py',
  '_run.py',
  '_scipy.py',
  '_search_settings.py',
  '_solve.py',
  '_solver.py',
  '_status.py',
  '_user_rule.py',
  'py.typed',
  subdir: 'fastcg',
)
py.install_sources('include/fastcg.h', subdir: 'fastcg/include')

foreach module : [
  '_adaptive',
  '_core',
  '_differences',
  '_directions',
  '_functions',
  '_inverse',
  '_linesearch',
  '_loop',
  '_memory',
  '_recipe',
  '_reduction',
  '_searches',
  '_snapshot',
  '_state',
  '_steering',
  '_stopping',
  '_vectors',
  '_worker',
  '_workspace',
]
  py.extension_module(
    module, module + '.pyx',
    cython_args: ['-I', meson.current_source_dir() / '..'],
    include_directories: headers,
    dependencies: [numpy, libm] + (module == '_vectors' ? [kernels] : []),
    install: true,
    subdir: 'fastcg',
  )
  if fs.exists(module + '.pyi')
    py.install_sources(module + '.pyi', subdir: 'fastcg')
  endif
endforeach

subdir('problems')
py.install_sources('__main__.py', '_cli.py', subdir: 'fastcg')
subdir('benchmark')
