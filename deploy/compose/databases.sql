\getenv register_password REGISTER_PASSWORD
\getenv temporal_password TEMPORAL_PASSWORD

CREATE ROLE wayside LOGIN PASSWORD :'register_password';
CREATE DATABASE wayside OWNER wayside;

CREATE ROLE temporal LOGIN PASSWORD :'temporal_password';
CREATE DATABASE temporal OWNER temporal;
CREATE DATABASE temporal_visibility OWNER temporal;

REVOKE CONNECT ON DATABASE wayside, temporal, temporal_visibility FROM PUBLIC;
