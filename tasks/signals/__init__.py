"""An asset's raw recordings, examined together: the verdict, and the charts to check it by."""
