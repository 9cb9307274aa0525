using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.Pipeline;

/// <summary>The last message of one id on the output topics.</summary>
/// <param name="Json">Its bytes if it says that the result stands, which take less room than its objects; else null.</param>
/// <param name="Horizon">Its writer's horizon.</param>
internal sealed record PublishedResult(byte[]? Json, long Horizon)
{
    /// <summary>A writer other than the shard's owner sent it, so the owner's own messages may lie on either side of it.</summary>
    public bool IsIntruder { get; init; }

    public FraudResult? Standing => Json is not null && ResultJson.TryRead(Json, out var result, out _) ? result : null;
}

/// <summary>Reads the output topics for one shard. It may be fed on one thread and asked on another.</summary>
internal sealed class PublishedResults
{
    /// <summary>Ended results are remembered only to spare repeats. Beyond this many, the oldest are forgotten.</summary>
    public const int MaxEnded = 1_000_000;

    private readonly Lock _gate = new();
    private readonly Queue<(string Id, PublishedResult Result)> _ended = new();
    private Dictionary<string, PublishedResult> _last = new(StringComparer.Ordinal);
    private string? _writer;

    /// <param name="id">The message's key.</param>
    /// <param name="json">Its value. A tombstone ends the result.</param>
    /// <param name="writer">From its header, if any.</param>
    /// <param name="horizon">Likewise.</param>
    /// <returns>False for a message that is no result, which is passed over.</returns>
    public bool Observe(string id, byte[]? json, string? writer, long horizon)
    {
        // Only a claim made before a message was written can match it, so this needs no lock.
        if (writer is not null && writer == Volatile.Read(ref _writer))
        {
            return true;
        }

        FraudResult? result = null;
        if (json is not null && (!ResultJson.TryRead(json, out result, out _) || result.Id != id))
        {
            return false;
        }

        lock (_gate)
        {
            var published = _last[id] = new PublishedResult(result is { Stands: true } ? json : null, horizon) { IsIntruder = _writer is not null };
            if (published.Json is null && _writer is null)
            {
                Remember(id, published);
            }
        }

        return true;
    }

    /// <summary>Hands over what has been read so far. From here on, only other writers' messages are kept.</summary>
    public Dictionary<string, PublishedResult> Claim(Lease lease)
    {
        lock (_gate)
        {
            _writer = lease.Writer;
            _ended.Clear();
            _ended.TrimExcess();
            return Take();
        }
    }

    /// <summary>After a claim, the ids that other writers have written since the last call.</summary>
    public Dictionary<string, PublishedResult> Take()
    {
        lock (_gate)
        {
            var taken = _last;
            _last = new Dictionary<string, PublishedResult>(StringComparer.Ordinal);
            return taken;
        }
    }

    private void Remember(string id, PublishedResult ended)
    {
        _ended.Enqueue((id, ended));
        if (_ended.Count > MaxEnded && _ended.Dequeue() is var oldest && ReferenceEquals(_last.GetValueOrDefault(oldest.Id), oldest.Result))
        {
            _last.Remove(oldest.Id);
        }
    }
}
