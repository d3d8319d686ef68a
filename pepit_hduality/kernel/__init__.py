"""The exact checks that every statement about a general problem rests on. Everything else only proposes."""
