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


def aes_bits() -> int:
    """The bits that one instruction of AES takes, or 0 if the CPU has none."""
    present = set(features().split(","))
    if {"+vaes", "+avx2"} <= present:
        return vector_bits()
    # On ARM, LLVM has two names for the feature, and may list none on a Mac.
    return 128 if present & {"+aes", "+crypto"} or name().startswith("apple") else 0


def description() -> str:
    aes = f"AES on {aes_bits()} bits" if aes_bits() else "AES from a table, which is slow"
    return f"{name()} ({vector_bits()}-bit vectors, {aes})"
