project(
  'fastcg', 'c', 'cython',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11', 'warning_level=1'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)
numpy = dependency('numpy')

# The directives of every Cython module, set once. Checks come back for `make sanitize`.
checked = get_option('boundscheck') ? 'True' : 'False'
add_project_arguments(
  '-3',
  '-Xboundscheck=' + checked,
  '-Xinitializedcheck=' + checked,
  '-Xwraparound=False',
  '-Xcdivision=True',
  '-Xauto_pickle=False',
  '-Xbinding=False',
  language: 'cython',
)
add_project_arguments('-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION', language: 'c')

headers = include_directories('csrc', 'src/fastcg/include')

subdir('csrc')
subdir('src/fastcg')
