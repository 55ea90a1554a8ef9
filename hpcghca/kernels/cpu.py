"""The CPU that numba compiles for, which users can override with NUMBA_CPU_NAME."""

from llvmlite import binding
from numba.core import codegen, config


def name() -> str:
    return binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME


def features() -> str:
    return codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES


def vector_bits() -> int:
    present = features().split(",")
    return 512 if "+avx512f" in present else 256 if "+avx2" in present else 128
