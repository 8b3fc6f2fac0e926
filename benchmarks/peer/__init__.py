"""The World All Bond index written the usual way, with QuantLib and pandas and without indexsmith.

It is what a careful engineer would write for one index on trusted data: each bond object is built
once, selection is a pandas filter, and only accrued interest and coupons are asked for bond by
bond. It checks nothing, reports nothing, and reads only what `indexsmith sample` writes as Parquet.
"""
