"""The options that users type, and the validated settings that they become."""
