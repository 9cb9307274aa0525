using System.Text;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>The parts that an owner has opened and set up, and how much of their graph it may cache.</summary>
internal sealed record OpenedParts(PartRounds Rounds, Partitioning Partitioning, long CacheBytes);

/// <summary>
/// A graph that lies in parts, seen through a ledger that is only a cache. A batch is admitted by that ledger once the
/// records under its ids are there, and what it changed is then written to the parts. Searches read what is cached and
/// note their <see cref="Misses"/>, which <see cref="Fetch"/> makes good for all of them in one round.
/// </summary>
internal sealed class RemoteGraph : IDisposable
{
    private const int BytesPerRecord = 160;
    private const int RecordsPerLoad = 4096;

    /// <summary>
    /// A part reads through a list this short for one pair's transfers. In a longer one it is told their times.
    /// </summary>
    private const int ShortList = 512;

    /// <summary>Records get one part in so many of the cache, and contacts the rest.</summary>
    private const int RecordsShare = 8;

    private readonly long _cacheBytes;
    private readonly RecentWindow _recent;
    private readonly ChangeWriter _changes;
    private readonly Misses _wanted = new();
    private readonly Dictionary<(int Sender, int Receiver), TimeRange> _pairs = [];
    private readonly EventBatch _records = new();
    private int _keptRecords;
    private long _evictedAt = long.MinValue;

    public RemoteGraph(PaymentLedger ledger, OpenedParts parts, long window)
    {
        (Ledger, Rounds, Partitioning, _cacheBytes) = (ledger, parts.Rounds, parts.Partitioning, parts.CacheBytes);
        _changes = new ChangeWriter(ledger, Rounds, Partitioning);
        (Contacts, Questions) = (new ContactCache(ledger), new Questions(Rounds, Partitioning));
        (Payments, Cut) = (new RemotePayments(this), new RemoteCut(this));
        var contactBytes = _cacheBytes - (_cacheBytes / RecordsShare);
        _recent = new RecentWindow(Contacts, ledger, Rounds, Questions, window, contactBytes);
        Contacts.MakeRoom();
    }

    public PaymentLedger Ledger { get; }

    public PartRounds Rounds { get; }

    public Partitioning Partitioning { get; }

    public ContactCache Contacts { get; }

    public Questions Questions { get; }

    public RemotePayments Payments { get; }

    public RemoteCut Cut { get; }

    /// <summary>Rises whenever searches may find more in the cache.</summary>
    public long Fetches { get; private set; }

    /// <summary>Adds the transfers whose numbers are in use outside the ledger, and so may not be evicted.</summary>
    public Action<BitSet> MarkHeld { get; set; } = _ => { };

    /// <summary>
    /// The parts keep what is past retention from this time on, so that they can return to a checkpoint.
    /// </summary>
    public long KeepFrom { get; set; } = long.MaxValue;

    /// <summary>The parts' sums, as of their last replies.</summary>
    public PartStatus Status { get; private set; }

    /// <summary>
    /// Records may take their share of the cache, or an eighth as much as those that could not be evicted.
    /// </summary>
    private bool HasTooManyRecords =>
        Ledger.Transfers.Count - _keptRecords > Math.Max(_cacheBytes / RecordsShare / BytesPerRecord, _keptRecords / 8);

    /// <summary>Whether the cache is over its size, or may hold an id that has expired and could come again.</summary>
    public bool NeedsTrim => _recent.IsFull || HasTooManyRecords || IsStale;

    private bool IsStale =>
        Ledger.OldestRead != long.MinValue
        && Ledger.OldestRead - (Ledger.Retention / PartSetup.StepsPerRetention) > _evictedAt;

    /// <inheritdoc cref="PaymentLedger.Apply"/>
    public ReadOnlySpan<Admission> Apply(EventBatch batch, bool isRestore)
    {
        _recent.Load();
        LoadIds(batch);
        _changes.NoteWaiting(batch);
        var admissions = Ledger.Apply(batch, isRestore);
        Contacts.FollowBatch();
        Payments.Forget();
        _changes.WriteBatch();
        NoteStatus();
        return admissions;
    }

    /// <summary>Loads whatever the graph has under the ids of these events.</summary>
    public void LoadIds(EventBatch events)
    {
        _changes.Write();
        Questions.FindRecords(events, _records);
        LoadRecords();
    }

    /// <summary>
    /// Cancels that came before the graph had a clock stay in the cache, to age from its first reading.
    /// </summary>
    public void LoadCancelsWithoutClock()
    {
        if (Ledger is not { Retention: not null, Clock.Now: EventClock.Unknown })
        {
            return;
        }

        for (var part = 0; part < Rounds.Count; part++)
        {
            Questions.To(part, Question.Waiting, 0).Text([]);
        }

        Questions.Ask((_, _, ref answer) => WireRecords.Read(ref answer, _records));

        // Some have met their transfers since.
        var ids = new EventBatch();
        foreach (ref readonly var cancel in _records.Events)
        {
            ids.Add(cancel with { Id = ids.AddText(_records[cancel.Id]) });
        }

        LoadIds(ids);
    }

    /// <summary>The number of an account, whether or not the graph has it. It holds until the next trim.</summary>
    public int NumberOf(string account) => Contacts.Hold(Encoding.UTF8.GetBytes(account));

    /// <summary>Whether the ledger has every transfer between two accounts and two times that rules may see.</summary>
    public bool Covers((int Sender, int Receiver) pair, long from, long to) =>
        from > to || HasEachContact(pair, from, to)
        || (_pairs.TryGetValue(pair, out var known) && known.From <= from && known.To >= to);

    /// <summary>Whether a short read of a timeline tells when a pair first dealt between two times, if ever.</summary>
    public bool TryFindFirstTime((int Sender, int Receiver) pair, long from, long to, out long? time)
    {
        var ((key, other), read) = (LighterSide(pair), 0);
        time = null;
        if (from > to || !Contacts.Covers(key, from, to))
        {
            return from > to;
        }

        foreach (var contact in Contacts.Timeline(key).Between(from, to))
        {
            if (contact.Account == other || ++read > ShortList)
            {
                time = contact.Time;
                break;
            }
        }

        return read <= ShortList;
    }

    /// <summary>One round. It brings at least some of each miss, and empties the lists.</summary>
    public void Fetch(params IEnumerable<Misses> misses)
    {
        foreach (var each in misses)
        {
            each.MoveTo(_wanted);
        }

        foreach (var (pair, times) in _wanted.Pairs)
        {
            AskPair(pair, _pairs.TryGetValue(pair, out var known) ? TimeCover.Hull(known, times) : times);
        }

        foreach (var ((key, _), wanted) in _wanted.Contacts)
        {
            AskContacts(key, wanted);
        }

        _wanted.Clear();
        Ask();
    }

    /// <summary>Asks the <see cref="Questions"/> that have been gathered, and caches the answers.</summary>
    public void Ask()
    {
        _changes.Write();
        Questions.Ask((question, tag, ref answer) =>
        {
            if (question == Question.Contacts)
            {
                Contacts.Fill(tag, ref answer);
                return;
            }

            if (question == Question.Payments)
            {
                Payments.Note(tag, (PaymentsSent)answer.Number());
            }

            WireRecords.Read(ref answer, _records);
            if (_records.Count >= RecordsPerLoad)
            {
                LoadRecords();
            }
        });
        LoadRecords();
        Fetches++;
    }

    /// <summary>One round to every part, which brings them up to date and lets them reclaim some memory.</summary>
    public void Look()
    {
        Rounds.ExpireBefore = Math.Min(KeepFrom, Ledger.OldestRead);
        _evictedAt = Math.Min(_evictedAt, Ledger.OldestRead);
        Refresh();
    }

    /// <summary>The same while loading, when the horizon may yet be undone and so nothing may expire.</summary>
    public void Refresh()
    {
        _changes.Write();
        Rounds.Broadcast(PartTask.Look);
        NoteStatus();
    }

    /// <summary>Brings the cache back under its size. No search may be under way or put off.</summary>
    /// <returns>Whether the numbers of accounts that had contacts may now be reused.</returns>
    public bool Trim()
    {
        var dropsContacts = _recent.IsFull;
        if (dropsContacts)
        {
            _recent.Trim();
            _pairs.Clear();
            Payments.Forget();
        }

        TrimRecords();
        return dropsContacts;
    }

    public void Dispose() => Contacts.Dispose();

    /// <summary>Of the pair's two timelines, the one of which less is cached.</summary>
    private (int Key, int Other) LighterSide((int Sender, int Receiver) pair)
    {
        var (paid, received) =
            (ContactCache.KeyOf(pair.Sender, Direction.Out), ContactCache.KeyOf(pair.Receiver, Direction.In));
        return Contacts.Timeline(paid).Count <= Contacts.Timeline(received).Count
            ? (paid, pair.Receiver)
            : (received, pair.Sender);
    }

    /// <summary>Whether a short read of a timeline shows that the pair has no transfer that the ledger lacks.</summary>
    private bool HasEachContact((int Sender, int Receiver) pair, long from, long to)
    {
        var ((key, other), read, lacking) = (LighterSide(pair), 0, 0);
        if (!Contacts.Covers(key, from, to))
        {
            return false;
        }

        foreach (var contact in Contacts.Timeline(key).Between(from, to))
        {
            lacking += contact.Account == other ? 1 : 0;
            if (++read > ShortList)
            {
                return false;
            }
        }

        foreach (var transfer in lacking > 0 ? Ledger.Graph.Between(pair.Sender, pair.Receiver, from, to) : default)
        {
            lacking -= Ledger.IsVisible(transfer) ? 1 : 0;
        }

        return lacking == 0;
    }

    private void TrimRecords()
    {
        var (isFull, horizon) = (HasTooManyRecords, Ledger.OldestRead);
        if (!isFull && !IsStale)
        {
            return;
        }

        _changes.Write();
        var held = new BitSet();
        MarkHeld(held);
        Ledger.Evict(
            number => (isFull || Ledger.Transfers[number].Time < horizon) && !held.Contains(number),
            unlinkBefore: isFull ? _recent.Start : long.MinValue);
        (_evictedAt, _keptRecords) = (horizon, isFull ? Ledger.Transfers.Count : _keptRecords);
        if (isFull)
        {
            _pairs.Clear();
            Payments.Forget();
        }
    }

    private void LoadRecords()
    {
        if (_records.Count > 0)
        {
            Ledger.Load(_records);
            Ledger.Changed.Clear();
            _records.Clear();
            Contacts.MakeRoom();
        }
    }

    private void NoteStatus()
    {
        var sum = new PartStatus(0, 0, long.MaxValue, 0, false);
        foreach (var part in Rounds.Statuses)
        {
            sum = new PartStatus(
                sum.Transfers + part.Transfers,
                sum.Accounts + part.Accounts,
                Math.Min(sum.Oldest, part.Oldest),
                sum.ReservedBytes + part.ReservedBytes,
                sum.IsFull || part.IsFull);
        }

        (Status, Ledger.Whole) = (sum, new WholeGraph(sum.Transfers, sum.Oldest));
    }

    private void AskContacts(int key, WantedContacts wanted)
    {
        var (account, direction) = ContactCache.SideOf(key);
        if (Contacts.Missing(key, wanted.Times) is { IsEmpty: false } times)
        {
            Contacts.Hold(account);
            Questions.About(Ledger.Accounts[account], Question.Contacts, key)
                .Number((int)direction).Word(times.From).Word(times.To)
                .Number(wanted.Most).Flag(wanted.IsEarliestFirst).Word(Contacts.WholeFrom);
        }
    }

    /// <summary>
    /// A hub is asked only for the moments at which it dealt with the other account, as the shorter timeline has them.
    /// </summary>
    private void AskPair((int Sender, int Receiver) pair, TimeRange times)
    {
        var (paid, received) =
            (ContactCache.KeyOf(pair.Sender, Direction.Out), ContactCache.KeyOf(pair.Receiver, Direction.In));
        var shorter = Contacts.AtMost(paid) <= Contacts.AtMost(received) ? paid : received;
        if (times.From >= Contacts.WholeFrom)
        {
            AskPairAtContacts(pair, LighterSide(pair).Key, times);
        }
        else if (Contacts.IsKnown(paid) && Contacts.AtMost(paid) <= ShortList)
        {
            AskPairAt(pair, times = times with { To = long.MaxValue });
        }
        else if (Contacts.IsKnown(paid) && Contacts.Covers(shorter, times.From, times.To))
        {
            AskPairAtContacts(pair, shorter, times);
        }
        else
        {
            // A first look at each side tells how long it is.
            var key = Contacts.IsKnown(paid) ? shorter : paid;
            _wanted.Want(key, new WantedContacts(times, Contacts.IsKnown(key) ? int.MaxValue : 1, false));
            return;
        }

        Contacts.Hold(pair.Sender);
        Contacts.Hold(pair.Receiver);
        _pairs[pair] = times;
    }

    private void AskPairAtContacts((int Sender, int Receiver) pair, int key, TimeRange times)
    {
        var other = ContactCache.SideOf(key).Direction == Direction.Out ? pair.Receiver : pair.Sender;
        long? last = null;
        foreach (var contact in Contacts.Timeline(key).Between(times.From, times.To))
        {
            if (contact.Account == other && contact.Time != last)
            {
                last = contact.Time;
                AskPairAt(pair, TimeRange.At(contact.Time));
            }
        }
    }

    private void AskPairAt((int Sender, int Receiver) pair, TimeRange times) =>
        Questions.About(Ledger.Accounts[pair.Sender], Question.Pair)
            .Text(Ledger.Accounts[pair.Receiver]).Word(times.From).Word(times.To);
}
