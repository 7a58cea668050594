"""The nodes that simulate vehicles: all of them on the road, or one each."""
