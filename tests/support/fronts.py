"""An import-linter contract: a package's modules are imported only from inside it."""

from importlinter import Contract, ContractCheck, fields, output


class Fronts(Contract):
    container = fields.StringField()

    def check(self, graph, verbose):
        breaches = [
            f"{importer} -> {module}"
            for package in graph.find_children(self.container)
            for module in graph.find_descendants(package)
            for importer in graph.find_modules_that_directly_import(module)
            if not f"{importer}.".startswith(f"{package}.")
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": sorted(breaches)})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
