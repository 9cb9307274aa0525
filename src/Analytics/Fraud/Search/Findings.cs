namespace LHGstore.Analytics.Fraud;

internal sealed record Finding(string Rule, int[] Accounts, int[] Proof);

/// <summary>What one thread has found in this batch. The standing results are only read while threads search.</summary>
internal sealed class Findings(SubjectMap<BatchResult> standing)
{
    public SubjectMap<Finding> Found { get; } = new();

    public bool Stands(string rule, ReadOnlySpan<int> subject) => standing.Contains(rule, subject) || Found.Contains(rule, subject);

    public void Add(string rule, ReadOnlySpan<int> subject, int[] proof)
    {
        var finding = new Finding(rule, subject.ToArray(), proof);
        Found.Add(rule, finding.Accounts, finding);
    }
}
