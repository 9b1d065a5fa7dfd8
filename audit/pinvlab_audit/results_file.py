"""The ``results.json`` of an audit."""

from pinvlab_audit.json_format import ResultsFormat
from pinvlab_audit.results import Results

_FORMAT = ResultsFormat("audit", 1, Results)
save_results, load_results = _FORMAT.save, _FORMAT.load
