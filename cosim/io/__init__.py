"""Tables, times and text as people save them."""
