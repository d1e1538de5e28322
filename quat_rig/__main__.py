"""`python -m quat_rig`: the command line."""

from .cli import run_as_program

if __name__ == "__main__":
    run_as_program()
