"""What import-linter's contracts leave open: cycles within app/, or through an __init__.py."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_is_in_an_import_cycle():
    # The graph also holds the imports inside functions and under TYPE_CHECKING.
    graph = grimp.build_graph("spam_explorer", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # or a CycleError that names them
    assert order.index("spam_explorer.study.states") < order.index("spam_explorer.study.study")
