"""Plant files and agency clients: bytes in, tidy SI readings out."""
