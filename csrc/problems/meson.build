# f must have the same bits with and without g, so the compiler may neither fuse a multiplication
# with an addition nor merge sin and cos into a sincos that rounds differently.
problems_library = static_library(
  'problems',
  'blocks.c', 'chained.c', 'coupled.c', 'dixmaan.c', 'mgh_scalable.c', 'mgh_small.c',
  'quadratic.c', 'separable.c', 'table.c',
  c_args: cc.get_supported_arguments(
    '-ffp-contract=off', '-fno-builtin-sin', '-fno-builtin-cos', '-fno-math-errno',
  ),
  include_directories: headers,
  dependencies: libm,
  gnu_symbol_visibility: 'hidden',
)
