namespace LHGstore.Engine.Ledger;

/// <summary>
/// The time that retention runs on. Each source's clock is the highest median that a block of its transfer times has
/// reached, so stray timestamps move nothing; the graph's clock is that of the slowest source, and never falls.
/// </summary>
internal sealed class EventClock
{
    public const long Unknown = long.MinValue;
    public const int BlockSize = 1001;

    private readonly List<Source?> _sources = [];

    public long Now { get; private set; } = Unknown;

    /// <summary>The clock of the source that is furthest ahead.</summary>
    public long Latest { get; private set; } = Unknown;

    public IEnumerable<KeyValuePair<int, long>> SourceTimes =>
        _sources.Index().Where(each => each.Item is not null).Select(each => KeyValuePair.Create(each.Index, each.Item!.Time));

    /// <summary>Declares a source. One that is not idle holds the graph's clock back, even before its first transfer.</summary>
    public void SetIdle(int source, bool isIdle) => SourceAt(source).IsIdle = isIdle;

    public void Observe(int source, long time)
    {
        var state = SourceAt(source);
        state.IsIdle = false;
        state.Block[state.Count++] = time;
        if (state.Count == BlockSize)
        {
            state.Count = 0;
            Restore(source, Median(state.Block));
        }
    }

    public void Restore(int source, long time)
    {
        var state = SourceAt(source);
        state.Time = Math.Max(state.Time, time);
        Latest = Math.Max(Latest, time);
    }

    public void Restore(long now) => Now = Math.Max(Now, now);

    /// <summary>Moves the graph's clock. When every source is idle, it follows the slowest that has a clock at all.</summary>
    public void Advance()
    {
        long slowestActive = long.MaxValue, slowestKnown = long.MaxValue;
        foreach (var source in _sources)
        {
            if (source is not null)
            {
                slowestActive = source.IsIdle ? slowestActive : Math.Min(slowestActive, source.Time);
                slowestKnown = source.Time == Unknown ? slowestKnown : Math.Min(slowestKnown, source.Time);
            }
        }

        if (slowestKnown != long.MaxValue)
        {
            Now = Math.Max(Now, slowestActive != long.MaxValue ? slowestActive : slowestKnown);
        }
    }

    /// <summary>Hoare's selection: a full sort would cost more than the rest of admitting the block.</summary>
    private static long Median(Span<long> times)
    {
        var middle = times.Length / 2;
        for (int low = 0, high = times.Length - 1; low < high;)
        {
            var pivot = times[middle];
            int left = low, right = high;
            while (left <= right)
            {
                while (times[left] < pivot)
                {
                    left++;
                }

                while (times[right] > pivot)
                {
                    right--;
                }

                if (left <= right)
                {
                    (times[left], times[right]) = (times[right], times[left]);
                    (left, right) = (left + 1, right - 1);
                }
            }

            (low, high) = (right < middle ? left : low, middle < left ? right : high);
        }

        return times[middle];
    }

    private Source SourceAt(int source)
    {
        while (_sources.Count <= source)
        {
            _sources.Add(null);
        }

        return _sources[source] ??= new Source();
    }

    private sealed class Source
    {
        public long[] Block { get; } = new long[BlockSize];

        public int Count { get; set; }

        public long Time { get; set; } = Unknown;

        public bool IsIdle { get; set; }
    }
}
