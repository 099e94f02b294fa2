"""What a group determines: metrics, forms, homology and spin structures."""
