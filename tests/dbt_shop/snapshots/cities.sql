{% snapshot cities %}
{{ config(unique_key='order_id', strategy='check', check_cols='all') }}

select o.order_id, c.city
from {{ ref('orders') }} o
left join {{ ref('customers') }} c using (customer_id)
{% endsnapshot %}
