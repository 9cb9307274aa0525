using System.Buffers;
using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Delivery;

internal sealed record ResultKind : KeyedKind
{
    public override bool TryRead(string key, byte[] json, out byte[]? gist)
    {
        var isResult = ResultJson.TryRead(json, out var result, out _) && result.Id == key;
        gist = isResult && result!.Stands ? PublishedResult.Pack(result) : null;
        return isResult;
    }
}

/// <summary>Its horizon, the graph's at the time, tells a replay which occurrences were dealt with.</summary>
/// <param name="Result">What changed.</param>
/// <param name="Partition">The shard, where each input partition is one.</param>
internal sealed record ResultMessage(FraudResult Result, int? Partition) : KeyedMessage(Result.Id)
{
    public override int Weight => 500 + (400 * Result.Transfers.Count) + (50 * Result.Subject.Count);

    public override bool IsUrgent => Result.Rule is not (RuleNames.Path or RuleNames.Ring);

    public override string TopicIn(TopicSettings topics) => Result.Rule switch
    {
        RuleNames.Path => topics.Paths,
        RuleNames.Ring => topics.Rings,
        _ => topics.Alerts,
    };

    public override void Write(IBufferWriter<byte> json, int? mostItems) =>
        ResultJson.Write(json, mostItems is { } most ? Shortened(most) : Result, Partition);

    private FraudResult Shortened(int most)
    {
        T[] Few<T>(IEnumerable<T> items) => [.. items.Take(most)];
        var ring = Result.Ring is { } whole
            ? whole with { Totals = Few(whole.Totals), Results = Few(whole.Results), Flagged = Few(whole.Flagged) }
            : null;
        return Result with { Subject = Few(Result.Subject), Transfers = Few(Result.Transfers), Ring = ring };
    }
}
