"""What a single alarm cannot show. These checks are our additions, not the railway's rules."""
