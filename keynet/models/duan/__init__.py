"""Mode without tonic labels, after Duan et al."""
