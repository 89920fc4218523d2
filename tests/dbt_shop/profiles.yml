shop:
  target: duckdb
  outputs:
    duckdb:
      type: duckdb
      path: shop.duckdb
      threads: "{{ env_var('SHOP_THREADS', '4') | as_number }}"
    postgres:
      type: postgres
      host: 127.0.0.1
      port: "{{ env_var('SHOP_PORT', '0') | as_number }}"
      user: tester
      password: "{{ env_var('SHOP_PASSWORD', '') }}"
      dbname: postgres
      schema: dbt_shop
      threads: "{{ env_var('SHOP_THREADS', '4') | as_number }}"
