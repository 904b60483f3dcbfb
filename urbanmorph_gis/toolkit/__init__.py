"""What makes a typed function a tool: its declaration, options, result and catalogue entry."""
