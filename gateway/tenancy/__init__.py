"""Who is calling, which accounts they have, and what their ids and aliases stand for."""
