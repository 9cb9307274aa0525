using System.Runtime.InteropServices;

namespace LHGstore.Analytics.Fraud;

/// <summary>From a transfer's number to the results whose proof holds it.</summary>
internal sealed class ProofIndex
{
    // One result, which is the usual case, or a set of them.
    private readonly Dictionary<int, object> _leaning = [];

    public BatchResult? FirstOn(int transfer) => _leaning.GetValueOrDefault(transfer) switch
    {
        HashSet<BatchResult> several => several.First(),
        var one => one as BatchResult,
    };

    public void Add(BatchResult result)
    {
        foreach (var transfer in result.Proof)
        {
            ref var entry = ref CollectionsMarshal.GetValueRefOrAddDefault(_leaning, transfer, out _);
            if (entry is HashSet<BatchResult> several)
            {
                several.Add(result);
            }
            else
            {
                entry = entry is BatchResult other ? new HashSet<BatchResult> { other, result } : result;
            }
        }
    }

    public void Remove(BatchResult result)
    {
        foreach (var transfer in result.Proof)
        {
            if (_leaning.GetValueOrDefault(transfer) is not HashSet<BatchResult> several || (several.Remove(result) && several.Count == 0))
            {
                _leaning.Remove(transfer);
            }
        }
    }
}
