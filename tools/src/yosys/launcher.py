"""The `yosys` command, which the package pyosys lacks, with the options that flipsieve uses."""

import argparse
import importlib
import os
import sys


def main() -> None:
    parser = argparse.ArgumentParser(prog="yosys", description=__doc__)
    parser.add_argument("-V", dest="version", action="store_true", help="print the version")
    parser.add_argument("-q", dest="quiet", action="store_true", help="print only errors")
    parser.add_argument("-l", dest="log", help="write all else to this file")
    parser.add_argument("-p", dest="commands", action="append", default=[], help="run these commands")
    parser.add_argument("script", nargs="?", help="run this script first")
    options = parser.parse_args()

    sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))
    yosys = importlib.import_module("pyosys.libyosys")
    if options.version:
        print(yosys.Globals.yosys_version_str)
        return
    if options.quiet or options.log:
        os.dup2(os.open(options.log or os.devnull, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666), 1)
    design = yosys.Design()
    for command in ([f"script {options.script}"] if options.script else []) + options.commands:
        yosys.run_pass(command, design)


main()
