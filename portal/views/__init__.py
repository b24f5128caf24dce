"""The pages and the other responses. A handler parses, calls one use case and renders."""
