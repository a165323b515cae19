/* On the user's own machine there is no command that could change a setting. */
int main(void)
{
	return serve(NULL);
}
