"""A seeded, simulated fleet with a known truth, left on disk as a template for a real one."""

from hydro_assets.demo.writer import DEFAULT_SEED, write_demo

__all__ = ["DEFAULT_SEED", "write_demo"]
