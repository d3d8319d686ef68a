"""Claims, and the checks that decide them in floats and in fractions. Everything else only proposes."""
