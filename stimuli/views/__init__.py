"""Views: each turns one kind of scene into a drawing, without touching OpenGL."""
