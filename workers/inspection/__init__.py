"""Reading the objects that a model reaches, without changing them."""
