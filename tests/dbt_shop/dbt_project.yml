name: shop
profile: shop
target-path: "{{ env_var('SHOP_TARGET', 'compiled') }}"
on-run-start: ["create table if not exists hook_ran (n int)"]
flags:
  send_anonymous_usage_stats: false
