"""From a problem to its posterior, and how that moves under other assumptions."""
