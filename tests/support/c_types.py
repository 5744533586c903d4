"""The signatures of fastcg.h in ctypes."""

from ctypes import CFUNCTYPE, POINTER, c_double, c_ssize_t, c_void_p

DOUBLES = POINTER(c_double)
BOTH = CFUNCTYPE(c_double, c_ssize_t, DOUBLES, DOUBLES, c_void_p)
VALUE = CFUNCTYPE(c_double, c_ssize_t, DOUBLES, c_void_p)
VECTOR = CFUNCTYPE(None, c_ssize_t, DOUBLES, DOUBLES, c_void_p)
