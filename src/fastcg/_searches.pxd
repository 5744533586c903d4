from fastcg._linesearch cimport Search, SearchOptions

cdef Search search_named(str name, SearchOptions options) except *
