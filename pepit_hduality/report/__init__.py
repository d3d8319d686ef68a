"""Results for people and for programs: reports, typeset mathematics, pictures and summaries."""
