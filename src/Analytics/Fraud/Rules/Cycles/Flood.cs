using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Where times are whole days, thousands of transfers tie, and each new one may affect most of the others. Reading
/// around each would read the same graph over and over. So once a batch has done that a few times for one range of
/// closing times, this marks all that can be reached at all, and reads no account twice.
/// </summary>
/// <param name="view">The graph.</param>
/// <param name="hubs">Where a flood stops.</param>
/// <param name="window">The rule's.</param>
/// <param name="mark">Told of each contact that lies at a closing time.</param>
internal sealed class Flood(LiveView view, Hubs hubs, long window, Action<(int Sender, int Receiver), long> mark)
{
    private const int LongReadsBeforeFlooding = 3;

    private readonly Dictionary<TimeRange, Flooded> _byClosing = [];
    private readonly Stack<int> _toRead = new();
    private long _version;

    /// <summary>Notes one more long read, and says whether flooding is due instead.</summary>
    public bool IsDue(TimeRange closing)
    {
        ForgetEarlierBatches();
        _byClosing.TryAdd(closing, new Flooded());
        return ++_byClosing[closing].LongReads > LongReadsBeforeFlooding;
    }

    /// <summary>
    /// Whether a flood has been through one of the transfer's ends, so that to go on with it is the cheaper way.
    /// </summary>
    public bool HasReached(in Link transfer, TimeRange closing)
    {
        ForgetEarlierBatches();
        return _byClosing.Count > 0 && _byClosing.TryGetValue(closing, out var flooded)
            && (flooded.HasRead(transfer.To, Direction.Out) || flooded.HasRead(transfer.From, Direction.In));
    }

    /// <summary>
    /// Follows <see cref="IsDue"/> or <see cref="HasReached"/>. It has no budget, as it reads each contact once.
    /// </summary>
    public void Spread(int origin, Direction direction, TimeRange closing, bool evenIfHub = false)
    {
        view.Budget.Reset(long.MaxValue);
        var flooded = _byClosing[closing];
        if (flooded.TryRead(origin, direction) || evenIfHub)
        {
            _toRead.Push(origin);
        }

        while (_toRead.TryPop(out var account))
        {
            var times = account == origin && evenIfHub ? closing : hubs.WhenNoHub(account, closing, out _);
            if (times.IsEmpty)
            {
                continue;
            }

            foreach (var contact in view.Contacts(account, direction, times.From - window, times.To))
            {
                view.Budget.Spend();
                if (closing.Contains(contact.Time))
                {
                    mark(LiveView.Pair(account, direction, contact.Account), contact.Time);
                }

                if (flooded.TryRead(contact.Account, direction))
                {
                    _toRead.Push(contact.Account);
                }
            }
        }

        // Whoever relies on a flood that missed something has missed it too.
        flooded.HasMissed = view.HasMissed |= flooded.HasMissed;
    }

    private void ForgetEarlierBatches()
    {
        if (_version != view.Version)
        {
            _version = view.Version;
            _byClosing.Clear();
        }
    }

    private sealed class Flooded
    {
        // Two bits an account, in words that are made when first needed: a flood may be tiny or reach every account.
        private readonly AccountMap<ulong> _read = new();

        public int LongReads { get; set; }

        public bool HasMissed { get; set; }

        public bool HasRead(int account, Direction direction) => _read.IndexOf(account >> 5) is >= 0 and var index
            && (_read.Entries[index].Value & BitOf(account, direction)) != 0;

        /// <summary>False where it has been read before.</summary>
        public bool TryRead(int account, Direction direction)
        {
            ref var word = ref _read.GetOrAdd(account >> 5, out _);
            var isNew = (word & BitOf(account, direction)) == 0;
            word |= BitOf(account, direction);
            return isNew;
        }

        private static ulong BitOf(int account, Direction direction) => 1UL << ((2 * (account & 31)) + (int)direction);
    }
}
