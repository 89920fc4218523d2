select o.order_id
from {{ ref('orders') }} o
join {{ ref('customers') }} c using (customer_id)
join {{ ref('declared') }} d using (order_id) -- joincheck: --expect 1:m
