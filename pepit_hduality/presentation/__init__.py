"""Results for people and for programs: reports, typeset mathematics, pictures and summaries."""

# These register how results are shown, so all are loaded before any is used.
from pepit_hduality.presentation import general, general_proofs, notebook  # noqa: F401
