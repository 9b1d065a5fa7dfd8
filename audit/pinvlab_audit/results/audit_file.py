"""The ``results.json`` of an audit."""

from dataclasses import replace

from pinvlab_audit.results.audit import Results
from pinvlab_audit.results.json_format import ResultsFormat


def _from_version_1(results: Results) -> Results:
    """Version 1 named no edition, and was written by the first."""
    return replace(results, targets=tuple(replace(each, edition=1) for each in results.targets))


_FORMAT = ResultsFormat("audit", 2, Results, migrations=(_from_version_1,))
save_results, load_results = _FORMAT.save, _FORMAT.load
