#define pick(left, test, right) ((left) test (right) ? (left) : (right))
#define min(left, right) pick(left, <, right)
#define max(left, right) pick(left, >, right)
