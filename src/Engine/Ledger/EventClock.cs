namespace LHGstore.Engine.Ledger;

/// <summary>
/// Stream time, which retention runs on. It is told what each source (an input partition) brought and how much of it is
/// unread, and answers with the graph's clock and with the sources that run too far ahead of the others.
/// </summary>
/// <remarks>
/// A source's clock is the highest median that a block of its transfer times has reached, so stray timestamps move
/// nothing. The graph's clock is that of the slowest source that is not idle, and never falls.
/// </remarks>
internal sealed class EventClock(TimeProvider wall)
{
    public const long Unknown = long.MinValue;
    public const int BlockSize = 1001;

    /// <summary>A source that is read to its end and has brought no transfer for this long is left out.</summary>
    public static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    /// <summary>
    /// A fast clock or a wrong zone dates transfers up to this far ahead. Those count as the present.
    /// </summary>
    private const long Skew = TimeSpan.MicrosecondsPerDay;

    /// <summary>
    /// A source is stuck, and nobody waits for it, once neither it nor any backlog has moved for this long. While some
    /// other moves, it may merely be waiting for its turn.
    /// </summary>
    private static readonly TimeSpan StuckAfter = TimeSpan.FromSeconds(30);

    /// <summary>No turn takes this long.</summary>
    private static readonly TimeSpan LongestTurn = 4 * StuckAfter;

    private readonly List<Source?> _sources = [];
    private long _present = PresentOf(wall);
    private long _stamp = wall.GetTimestamp();
    private long _backlogMovedAt = wall.GetTimestamp();

    public long Now { get; private set; } = Unknown;

    /// <summary>The clock of the source that is furthest ahead.</summary>
    public long Latest { get; private set; } = Unknown;

    /// <summary>How many transfers did not count, because they are dated in the future.</summary>
    public long FutureTimes { get; private set; }

    public IEnumerable<KeyValuePair<int, long>> SourceTimes =>
        _sources.OfType<Source>().Select(source => KeyValuePair.Create(source.Number, source.Time));

    /// <summary>
    /// While several sources may have a backlog, the clock of the slowest of them: more is to come from there on.
    /// </summary>
    public long? ReadUpTo { get; private set; }

    /// <summary>The wall clock, as of the last batch.</summary>
    public long Present => _present;

    public bool IsFuture(long time) => time > _present + Skew;

    /// <summary>Reads the wall clock, once for all the transfers that follow.</summary>
    public void BeginBatch() => (_present, _stamp) = (PresentOf(wall), wall.GetTimestamp());

    public void Observe(int source, long time)
    {
        if (IsFuture(time))
        {
            FutureTimes++;
            return;
        }

        var state = SourceAt(source);
        (state.IsIdle, state.TransferAt) = (false, _stamp);
        state.Block[state.Count++] = time;
        if (state.Count == BlockSize)
        {
            state.Count = 0;
            Restore(source, Median.Of(state.Block));
        }
    }

    /// <summary>
    /// Declares a source, or says how far it has been read. Only such a report makes one idle, so input that is paused
    /// never looks quiet. Until then a source holds the graph's clock back, even before its first transfer.
    /// </summary>
    /// <param name="source">The source.</param>
    /// <param name="unread">Its records that are yet to be applied, uncommitted ones included; null if unknown.</param>
    /// <param name="hasMoved">Whether any record was applied since the last report.</param>
    public void NoteRead(int source, long? unread, bool hasMoved)
    {
        var state = SourceAt(source);
        if (hasMoved)
        {
            (state.MovedAt, state.IsStuck) = (wall.GetTimestamp(), false);
            _backlogMovedAt = unread > BlockSize ? state.MovedAt : _backlogMovedAt;
        }

        state.IsFinishing = state.HasBacklog && unread > 0;
        state.Unread = unread;
        state.IsIdle = unread == 0 && wall.GetElapsedTime(state.TransferAt) >= IdleAfter;
    }

    public void Restore(int source, long time)
    {
        var state = SourceAt(source);
        state.Time = Math.Max(state.Time, Math.Min(time, _present));
        Latest = Math.Max(Latest, state.Time);
    }

    public void Restore(long now) => Now = Math.Max(Now, now);

    /// <summary>Moves the graph's clock. When every source is idle, it follows the slowest that has a clock at all.</summary>
    public void Advance()
    {
        long slowestActive = long.MaxValue, slowestKnown = long.MaxValue, slowestInBacklog = long.MaxValue;
        var (backlogs, now) = (0, wall.GetTimestamp());
        var hadBacklogs = ReadUpTo is not (null or Unknown);
        foreach (var source in _sources)
        {
            if (source is not null)
            {
                slowestActive = source.IsIdle ? slowestActive : Math.Min(slowestActive, source.Time);
                slowestKnown = source.Time == Unknown ? slowestKnown : Math.Min(slowestKnown, source.Time);
                if ((source.Unread is null or > BlockSize || source.IsFinishing) && !IsStuck(source, now))
                {
                    (backlogs, slowestInBacklog) = (backlogs + 1, Math.Min(slowestInBacklog, source.Time));
                }
            }
        }

        // The last source to finish is waited for too: all that it still holds would come late.
        ReadUpTo = backlogs > (hadBacklogs ? 0 : 1) ? slowestInBacklog : null;
        if (slowestKnown != long.MaxValue)
        {
            Now = Math.Max(Now, slowestActive != long.MaxValue ? slowestActive : slowestKnown);
        }
    }

    /// <summary>
    /// The sources that should wait, in a backlog, for one that is further back in time: whatever they add meanwhile
    /// cannot expire. One stays on the list until its lead has halved. A source that has no backlog is never on it.
    /// </summary>
    /// <param name="mostLead">Null for no limit.</param>
    /// <param name="isCrowded">Too much has been read ahead, so the faster half should wait, whatever its lead.</param>
    public int[] FindAhead(long? mostLead, bool isCrowded = false)
    {
        var now = wall.GetTimestamp();
        long[] times = isCrowded
            ? [.. _sources.OfType<Source>().Where(source => source.HasBacklog && !IsStuck(source, now))
                .Select(source => source.Time).Order()]
            : [];
        var middle = times.Length > 0 ? times[(times.Length - 1) / 2] : long.MaxValue;
        var behind = _sources.OfType<Source>()
            .Where(source => source.HasBacklog && source.Time != Unknown && !source.IsAhead && !IsStuck(source, now))
            .Min(source => (long?)source.Time);
        foreach (var source in _sources.OfType<Source>())
        {
            var isAhead = source.HasBacklog
                && (source.Time > middle || source.Time > behind + (source.IsAhead ? mostLead / 2 : mostLead));
            source.MovedAt = source.IsAhead ? now : source.MovedAt;
            source.IsAhead = isAhead;
        }

        return [.. _sources.OfType<Source>().Where(source => source.IsAhead).Select(source => source.Number)];
    }

    private static long PresentOf(TimeProvider wall) =>
        (wall.GetUtcNow() - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;

    private bool IsStuck(Source source, long now) =>
        source.IsStuck |= wall.GetElapsedTime(Math.Max(source.MovedAt, _backlogMovedAt), now) >= StuckAfter
            || wall.GetElapsedTime(source.MovedAt, now) >= LongestTurn;

    private Source SourceAt(int source)
    {
        while (_sources.Count <= source)
        {
            _sources.Add(null);
        }

        return _sources[source] ??=
            new Source(source) { TransferAt = wall.GetTimestamp(), MovedAt = wall.GetTimestamp() };
    }

    private sealed class Source(int number)
    {
        public int Number => number;

        public long[] Block { get; } = new long[BlockSize];

        public int Count { get; set; }

        public long Time { get; set; } = Unknown;

        /// <summary>The timestamp of the last batch in which it brought a transfer that counts.</summary>
        public long TransferAt { get; set; }

        /// <summary>The timestamp at which it last brought any record, or was last told to wait.</summary>
        public long MovedAt { get; set; }

        public long? Unread { get; set; }

        public bool HasBacklog => Unread > BlockSize;

        /// <summary>It had a backlog at the report before the last, and has some of that left.</summary>
        public bool IsFinishing { get; set; }

        public bool IsIdle { get; set; }

        /// <summary>It stays so until it moves, though the others go on.</summary>
        public bool IsStuck { get; set; }

        public bool IsAhead { get; set; }
    }
}
