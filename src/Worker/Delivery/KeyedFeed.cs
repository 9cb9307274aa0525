namespace LHGstore.Worker.Delivery;

/// <summary>
/// Makes keyed topics say what one shard knows. A subclass says what stands and how that differs from a message, and
/// calls <see cref="Send"/> for every change. A standby sends nothing. Under a lease, a key that the topics already
/// know is held back while the shard catches up, since a replay passes through states that are long gone; then the
/// difference is sent, once. Any other key passes straight through. Only the pipeline's thread calls it.
/// </summary>
internal abstract class KeyedFeed(KeyedKind kind)
{
    private const int KeysPerStep = 32;
    private const int KeysListedPerStep = 256;

    /// <summary>Only their keys count: what is held may have changed since.</summary>
    private readonly Queue<LastMessage> _toSettle = new();

    /// <summary>Keys that the topics lack. They go first: these are the alerts that a failed owner never sent.</summary>
    private readonly Queue<LastMessage> _absent = new();
    private LastMessages _held = new();
    private Action<KeyedMessage>? _publish;

    /// <summary>After a takeover, the standing keys yet to be looked for on the topics, and those sent since.</summary>
    private (IEnumerator<string> Keys, HashSet<string> Sent)? _listing;

    public KeyedKind Kind => kind;

    public bool HasCaughtUp { get; private set; }

    /// <summary>Whether messages are due that <see cref="Step"/> has yet to send.</summary>
    public bool HasBacklog => _toSettle.Count + _absent.Count > 0 || _listing is not null;

    /// <summary>
    /// Whether what stands reflects the shard's last finished pass. Keys that are held back wait until it does, so a
    /// feed that works on after a pass must not end what it has merely not come to yet.
    /// </summary>
    public virtual bool IsUpToDate => true;

    /// <summary>Whether a stop should wait for it. The next start makes up for one that did not.</summary>
    public virtual bool HoldsUpStop => !IsUpToDate;

    /// <summary>It cannot catch up for now, and has said so. The shard counts as ready without it.</summary>
    public virtual bool IsStalled => false;

    protected bool IsOwner => _publish is not null;

    /// <summary>It is read over many steps, and may give keys that have been raised meanwhile.</summary>
    protected abstract IEnumerable<string> StandingKeys { get; }

    /// <param name="published">What the topics say. The feed keeps it.</param>
    /// <param name="publish">Sends a message.</param>
    public void TakeOver(LastMessages published, Action<KeyedMessage> publish)
    {
        StandBy();
        (_held, _publish) = (published, publish);
        OnTakenOver();
        _listing = (StandingKeys.GetEnumerator(), new HashSet<string>(StringComparer.Ordinal));
    }

    public void StandBy()
    {
        (_held, _publish, _listing, HasCaughtUp) = (new LastMessages(), null, null, false);
        _toSettle.Clear();
        _absent.Clear();
        OnSettled();
    }

    /// <summary>The shard has read to where the input ended when the lease began, and has run a pass since.</summary>
    public void CatchUp()
    {
        HasCaughtUp = true;
        List<LastMessage> settledLast = [];
        _toSettle.EnsureCapacity(_toSettle.Count + _held.Count);
        foreach (var last in _held)
        {
            if (IsSettledLast(last.KeyBytes))
            {
                settledLast.Add(last);
            }
            else
            {
                _toSettle.Enqueue(last);
            }
        }

        settledLast.ForEach(_toSettle.Enqueue);
    }

    /// <summary>Another writer has written these keys. Each gets the owner's word again.</summary>
    public void Correct(LastMessages intruders)
    {
        foreach (var last in intruders)
        {
            _held.Set(last.After(_held.Find(last.KeyBytes)));
            if (HasCaughtUp)
            {
                _toSettle.Enqueue(last);
            }
        }
    }

    public bool Step()
    {
        var worked = HasBacklog;
        if (_listing is var (keys, sent))
        {
            ListSome(keys, sent);
        }

        if (_absent.Count > 0)
        {
            SettleSome(_absent);
        }
        else if (_listing is null && HasBacklog)
        {
            SettleSome(_toSettle);
        }

        if (worked && HasCaughtUp && !HasBacklog)
        {
            _held.TrimExcess();
            _toSettle.TrimExcess();
            _absent.TrimExcess();
            OnSettled();
        }

        return worked;
    }

    /// <summary>The message that makes the topic agree with what stands now; null where it does already.</summary>
    /// <param name="key">It may stand or not.</param>
    /// <param name="last">What the topic says. The key may be absent from it.</param>
    protected abstract KeyedMessage? Difference(string key, LastMessage last);

    /// <summary>Comes before each run of calls to <see cref="Difference"/>.</summary>
    /// <param name="next">What the topics say of the keys that are due, in their order.</param>
    /// <returns>How many of them to take now.</returns>
    protected virtual int Prepare(IEnumerable<LastMessage?> next) => KeysPerStep;

    protected virtual bool IsSettledLast(ReadOnlySpan<byte> key) => false;

    protected virtual void OnTakenOver()
    {
    }

    /// <summary>No key is held back any more.</summary>
    protected virtual void OnSettled()
    {
    }

    /// <summary>Reports a change as it happens.</summary>
    /// <param name="message">The change.</param>
    /// <param name="isNew">The key is known not to have stood just before.</param>
    /// <returns>False if it was held back, and <see cref="Difference"/> will be asked instead.</returns>
    protected bool Send(KeyedMessage message, bool isNew = false)
    {
        var held = HeldOf(message.Key);
        if (held is null && !isNew && _listing?.Sent.Contains(message.Key) == false)
        {
            HoldAsAbsent(message.Key);
            return false;
        }

        // A doubtful message gives no known state to hold this one against.
        if (held is { IsDoubtful: false })
        {
            return false;
        }

        if (held is { } doubtful)
        {
            _held.Remove(doubtful);
        }

        _listing?.Sent.Add(message.Key);
        Publish(message);
        return true;
    }

    /// <summary>Sends it even if its key is held back.</summary>
    protected void Publish(KeyedMessage message) => _publish?.Invoke(message);

    protected LastMessage? HeldOf(string key) => _held.Find(key);

    protected void Hold(LastMessage last) => _held.Set(last);

    /// <summary>Keys that nobody has heard of need not wait for the shard to catch up.</summary>
    private void HoldAsAbsent(string key)
    {
        var absent = new LastMessage(key);
        _held.Set(absent);
        _absent.Enqueue(absent);
    }

    private void ListSome(IEnumerator<string> keys, HashSet<string> sent)
    {
        for (var i = 0; i < KeysListedPerStep && _listing is not null; i++)
        {
            if (!keys.MoveNext())
            {
                _listing = null;
            }
            else if (HeldOf(keys.Current) is null && !sent.Contains(keys.Current))
            {
                HoldAsAbsent(keys.Current);
            }
        }
    }

    private void SettleSome(Queue<LastMessage> queue)
    {
        var count = Prepare(queue.Select(due => HasCaughtUp ? _held.Find(due.KeyBytes) : null));
        for (var i = 0; i < count && queue.TryDequeue(out var due); i++)
        {
            if (_held.Find(due.KeyBytes) is { } last && (HasCaughtUp || !last.Stands))
            {
                _held.Remove(last);
                _listing?.Sent.Add(last.Key);
                if (Difference(last.Key, last) is { } message)
                {
                    Publish(message);
                }
            }
        }
    }
}
