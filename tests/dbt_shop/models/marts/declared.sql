{{ config(materialized='incremental') }}
select o.order_id
from {{ ref('located') }} o
{% for n in [1, 2] %}
-- joincheck: --expect m:m
join {{ ref('payments') }} p{{ n }} on p{{ n }}.order_id = o.order_id
{% endfor %}
{{ lookup('payments', 'order_id') }} {# joincheck: --max-fanout 2 #}
{% if is_incremental() %}
where o.order_id not in (select order_id from {{ this }})
{% endif %}
