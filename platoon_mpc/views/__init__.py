"""What a person looks at: plots, animations, the scene, the terminal table and health."""
