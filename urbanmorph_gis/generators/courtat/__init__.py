"""The organic growth of streets, after Courtat, Gloaguen and Douady (2011), sections IV and V."""
