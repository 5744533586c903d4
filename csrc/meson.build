# The C libraries that the Cython modules link.
subdir('problems')
subdir('kernels')
